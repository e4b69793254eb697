import type { Stand, Traffic, Verdict } from './stand.js';

/** The links to other nodes, as the search for a deadlock uses them. */
export interface SignalNetwork {
  /** Set while this rank shows a stand. Signals then do not count as work. */
  isStalled: boolean;
  onSignal: (peer: number, text: string) => void;
  /** It goes after this rank's earlier fragments: now, in a later `flush`, or never. */
  signal(peer: number, text: string): void;
  flush(): void;
  traffic(): Traffic;
}

/** Asks for the peer's stand, as soon as it has another than the `known` one. */
interface Question {
  readonly type: 'question';
  readonly serial: number;
  readonly known: number | undefined;
}

type Signal =
  | Question
  | { readonly type: 'answer'; readonly serial: number; readonly stand: Stand }
  | { readonly type: 'verdict'; readonly stall: number; readonly verdict: Verdict };

/**
 * Stands in for the board between nodes. A question waits at its rank until that is stuck, so one
 * that runs costs a single signal, however long it does.
 */
export class RemoteStands {
  /** The latest verdict on this rank, and the stall that it was passed on. */
  condemnation: { stall: number; verdict: Verdict } | undefined = undefined;
  private readonly stands = new Map<number, Stand>();
  /** By peer, the serial of this rank's open question. */
  private readonly asked = new Map<number, number>();
  private readonly unanswered = new Map<number, Question>();
  private serial = 0;

  constructor(readonly network: SignalNetwork) {
    network.onSignal = (peer, text) => this.onSignal(peer, JSON.parse(text) as Signal);
  }

  /** The last that was heard of, which the rank may long have left. */
  standOf(peer: number): Stand | undefined {
    return this.stands.get(peer);
  }

  forget(peer: number): void {
    this.stands.delete(peer);
  }

  /** Asks to hear of the peer's next stand, unless a question is open. */
  follow(peer: number): void {
    if (!this.asked.has(peer)) this.ask(peer, this.stands.get(peer)?.stall);
  }

  /** Asks for the peer's stand after it has polled once more. */
  askAgain(peer: number): void {
    this.ask(peer, undefined);
  }

  hasAnswered(peer: number): boolean {
    return !this.asked.has(peer);
  }

  /** Call it after polling in vain. */
  answer(stand: Stand): void {
    for (const [peer, { serial, known }] of this.unanswered) {
      if (known === stand.stall) continue;
      this.unanswered.delete(peer);
      this.send(peer, { type: 'answer', serial, stand });
    }
    this.network.flush();
  }

  condemn(peer: number, stall: number, verdict: Verdict): void {
    this.send(peer, { type: 'verdict', stall, verdict });
  }

  private ask(peer: number, known: number | undefined): void {
    this.asked.set(peer, ++this.serial);
    this.send(peer, { type: 'question', serial: this.serial, known });
  }

  private send(peer: number, signal: Signal): void {
    this.network.signal(peer, JSON.stringify(signal));
  }

  private onSignal(peer: number, signal: Signal): void {
    if (signal.type === 'question') return void this.unanswered.set(peer, signal);
    if (signal.type === 'verdict') return void (this.condemnation = signal);
    this.stands.set(peer, signal.stand);
    if (this.asked.get(peer) === signal.serial) this.asked.delete(peer);
  }
}
