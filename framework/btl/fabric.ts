import { performance } from 'node:perf_hooks';
import { type Decline, decline } from '../mca/component.js';
import { param, type ValuesOf } from '../mca/params.js';
import { Region } from '../memory/region.js';
import { roundUpToPages, Segment } from '../memory/segment.js';
import { messageOf, MpiError, show } from '../mpi/errors.js';
import { native, nativePins } from '../native/binding.js';
import type { NativeFabric } from '../native/fabric.js';
import { hasSharedLibrary } from '../native/shared-library.js';
import { Descriptors, READABLE } from '../progress/descriptors.js';
import type { Poller, Progress } from '../progress/progress.js';

const PACKAGE = 'libfabric1 (Debian, Ubuntu) or libfabric (Fedora)';
const HEADERS = 'libfabric-dev (Debian, Ubuntu) or libfabric-devel (Fedora)';
/** These listen on an IP address, which must not be left to their choice. */
const SOCKET_PROVIDERS = /\b(tcp|net|sockets|udp)\b/i;

const PARAMS = {
  provider: param.string({
    default: 'tcp',
    help: "libfabric's provider, such as verbs, tcp or shm. fi_info -l lists them.",
  }),
  domain: param.string({
    default: '',
    help: "The provider's domain, such as the adapter mlx5_0. By default its first.",
  }),
  library: param.string({ default: 'libfabric.so.1', help: 'The name or path of libfabric.' }),
};
type FabricParams = ValuesOf<typeof PARAMS>;

const enum Tuning {
  /** As in fabric.c. */
  MostCompletions = 16,
  WordsPerCompletion = 3,
  /** After this long without traffic, the progress loop's own looks have to do. */
  TickingMilliseconds = 500,
  /** A tick comes after this share of the time for which nothing has happened. */
  TickShare = 0.125,
}

/** `error` is 0 or libfabric's number. `bytes` is the length of a message that was received. */
type CompletionHandler = (index: number, error: number, bytes: number) => void;

/** A libfabric endpoint in the progress loop. Its provider moves data only while it is polled. */
export class Fabric implements Poller {
  static readonly PARAMS = PARAMS;
  /** The provider has no room, or is still connecting: poll, and post again. */
  static readonly AGAIN = 11;

  /** What a peer needs to reach this endpoint. */
  readonly address: string;
  private readonly handlers: ((error: number, bytes: number) => void)[] = [];
  private readonly completions = new Int32Array(Tuning.MostCompletions * Tuning.WordsPerCompletion);
  private nextWord = 0;
  private endWord = 0;
  private readonly alarm: Descriptors;
  private inFlight = 0;
  private wasActive = true;
  private lastActive = 0;

  private constructor(
    readonly endpoint: NativeFabric,
    /** Where messages are sent from and received. */
    readonly slab: Region,
    readonly progress: Progress,
  ) {
    this.address = endpoint.name.toString('base64');
    // It only ends a sleep. As a poller it would pass its ticks off as work, and hide a deadlock.
    this.alarm = new Descriptors(progress);
    progress.remove(this.alarm);
    if (endpoint.waitFd >= 0) this.alarm.watch(endpoint.waitFd, READABLE, () => {});
    progress.add(this);
  }

  /** Declines where libfabric is missing, without loading it. */
  static probe({ library }: FabricParams): Decline | undefined {
    if (!hasSharedLibrary(library)) {
      return decline(`${library} is not installed; install ${PACKAGE}`);
    }
    if (native().openFabric !== undefined) return undefined;
    return decline(`tsmpi was built without libfabric's headers; install ${HEADERS} and rebuild`);
  }

  /** Loads the library. `host` is asked only for a provider that runs on sockets. */
  static open(progress: Progress, params: FabricParams, host: () => string, slabBytes = 1): Fabric {
    const { library, provider, domain } = params;
    const source = SOCKET_PROVIDERS.test(provider) ? host() : '';
    // Clean-up hooks run last in, first out, and the endpoint must close before the pins drop.
    nativePins();
    const bytes = roundUpToPages(slabBytes);
    const segment = Segment.create(bytes);
    try {
      const endpoint = native().openFabric!(
        library,
        provider,
        source,
        domain,
        segment.fd,
        0,
        bytes,
      );
      return new Fabric(endpoint, new Region(segment.map(0, bytes)), progress);
    } catch (cause) {
      const isMissing = (cause as NodeJS.ErrnoException).code === 'ERR_DLOPEN_FAILED';
      throw new MpiError('ERR_CONFIG', {
        problem: `libfabric cannot open its provider ${show(provider)}: ${messageOf(cause)}`,
        remedy: isMissing
          ? `Install ${PACKAGE}.`
          : '"fi_info -t FI_EP_RDM" lists the providers and domains of this node.',
        cause,
      });
    } finally {
      segment.close();
    }
  }

  /** Returns the endpoint's number for a peer, unless the provider refuses the address. */
  addPeer(address: string): number | undefined {
    return this.endpoint.addPeer(Buffer.from(address, 'base64'));
  }

  /** Reserves `count` operations and returns the first. `handler` counts them from 0. */
  claim(count: number, handler: CompletionHandler): number {
    const first = this.handlers.length;
    for (let index = 0; index < count; index++) {
      this.handlers.push((error, bytes) => handler(index, error, bytes));
    }
    return first;
  }

  /** Something is under way until `endWork`, whether the provider has taken it yet or not. */
  beginWork(): void {
    if (this.inFlight++ === 0) this.progress.background.hold();
  }

  endWork(): void {
    if (--this.inFlight === 0) this.progress.background.release();
  }

  /** Makes a sleeping rank look often again. */
  expectTraffic(): void {
    this.wasActive = true;
  }

  hasWorkInFlight(): boolean {
    return this.inFlight > 0;
  }

  poll(): boolean {
    const { completions } = this;
    if (this.nextWord === this.endWord) {
      const count = this.endpoint.poll(completions);
      if (count === 0) return false;
      this.nextWord = 0;
      this.endWord = count * Tuning.WordsPerCompletion;
    }
    this.wasActive = true;
    // The position is kept in the object, so that a handler which throws loses no completion.
    while (this.nextWord < this.endWord) {
      const at = this.nextWord;
      this.nextWord += Tuning.WordsPerCompletion;
      if (completions[at] < 0) continue;
      this.handlers[completions[at]](completions[at + 1], completions[at + 2]);
    }
    return true;
  }

  /** Not every provider has a descriptor, and none tells of room after `AGAIN`; so a timer helps. */
  beforeSleep(): void {
    const now = performance.now();
    if (this.wasActive || this.inFlight > 0) this.lastActive = now;
    this.wasActive = false;
    const quiet = now - this.lastActive;
    const isRaced = this.endpoint.waitFd >= 0 && !this.endpoint.tryWait();
    const period =
      quiet < Tuning.TickingMilliseconds ? 1 + Math.floor(quiet * Tuning.TickShare) : 0;
    // Setting the timer also clears its last tick.
    this.alarm.every(isRaced ? 1 : period, () => {});
    this.alarm.beforeSleep();
  }

  close(): void {
    this.progress.remove(this);
    this.alarm.close();
    this.endpoint.close();
  }
}
