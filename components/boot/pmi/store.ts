import type { BootContext } from 'tsmpi/plugin/contract';
import { InheritedSocket, type LauncherStore } from 'tsmpi/plugin/launchers';

/** Slurm takes one read of this size for one command. */
const LONGEST_LINE = 1024;
/** Room in a line for the command and the key. */
const LINE_OVERHEAD = 128;
/** Ends each piece of a value but the last. */
const MORE = '+';

function wholeNumber(name: string, text: string | undefined): number {
  if (text !== undefined && /^\d{1,9}$/.test(text)) return Number(text);
  throw new Error(`${name} is ${JSON.stringify(text) ?? 'not set'}, and should be a whole number`);
}

/** PMI-1: one line of `name=value` fields for each request, and one for its reply. */
export class PmiStore implements LauncherStore {
  readonly rank: number;
  readonly size: number;
  private readonly socket: InheritedSocket;
  private readonly space: string;
  private readonly pieceLength: number;

  constructor(
    env: BootContext['env'],
    private readonly patience: number,
  ) {
    this.rank = wholeNumber('PMI_RANK', env.PMI_RANK);
    this.size = wholeNumber('PMI_SIZE', env.PMI_SIZE);
    if (this.rank >= this.size) throw new Error(`there is no rank ${this.rank} of ${this.size}`);
    this.socket = new InheritedSocket(wholeNumber('PMI_FD', env.PMI_FD));
    this.ask('init pmi_version=1 pmi_subversion=1', 'response_to_init');
    const longestValue = wholeNumber('vallen_max', this.ask('get_maxes', 'maxes').vallen_max);
    this.space = this.ask('get_my_kvsname', 'my_kvsname').kvsname;
    // The launcher's limit counts a terminating zero.
    const room = Math.min(longestValue - 1, LONGEST_LINE - LINE_OVERHEAD - this.space.length);
    this.pieceLength = room - MORE.length;
    if (this.pieceLength < 1) throw new Error('its limits leave no room for a value');
  }

  put(key: string, value: string): void {
    const { pieceLength } = this;
    for (let index = 0, rest = value; rest !== ''; index++) {
      const piece = rest.slice(0, pieceLength);
      rest = rest.slice(pieceLength);
      const place = this.placeOf(key, this.rank, index);
      this.ask(`put ${place} value=${piece}${rest === '' ? '' : MORE}`, 'put_result');
    }
  }

  fence(): void {
    this.socket.writeLine('cmd=barrier_in');
    // Hydra says nothing of a rank that ends, with status 0, before it has joined.
    if (this.socket.staysSilent(this.patience)) {
      console.error(
        `tsmpi: rank ${this.rank} has waited ${this.patience} s in init() for the other ranks. ` +
          'Every rank must await init(), or none.',
      );
    }
    this.readReply('barrier_in', 'barrier_out');
  }

  get(key: string, rank: number): string {
    for (let index = 0, whole = ''; ; index++) {
      const { value } = this.ask(`get ${this.placeOf(key, rank, index)}`, 'get_result');
      if (!value.endsWith(MORE)) return whole + value;
      whole += value.slice(0, -MORE.length);
    }
  }

  finalize(): void {
    this.ask('finalize', 'finalize_ack');
  }

  abort(status: number): void {
    this.socket.writeLine(`cmd=abort exitcode=${status}`);
  }

  private placeOf(key: string, rank: number, piece: number): string {
    return `kvsname=${this.space} key=${key}-${rank}-${piece}`;
  }

  private ask(request: string, expected: string): Record<string, string> {
    this.socket.writeLine(`cmd=${request}`);
    return this.readReply(request, expected);
  }

  private readReply(request: string, expected: string): Record<string, string> {
    const line = this.socket.readLine();
    const fields = [...line.matchAll(/([^ =]+)=(\S*)/g)].map(([, name, value]) => [name, value]);
    const reply = Object.fromEntries(fields) as Record<string, string>;
    if (reply.cmd === expected && (reply.rc ?? '0') === '0') return reply;
    throw new Error(`it answered ${request.split(' ')[0]} with ${JSON.stringify(line)}`);
  }
}
