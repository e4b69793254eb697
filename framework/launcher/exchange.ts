import type { LauncherMessage } from '../boot/control-protocol.js';

/** The launcher's side of start-up: it collects one card from each rank and hands all to all. */
export class Exchange {
  private cards = new Map<number, unknown>();
  private absentRank: number | undefined;

  constructor(
    private readonly size: number,
    private readonly reply: (rank: number, message: LauncherMessage) => void,
  ) {}

  receive(rank: number, card: unknown): void {
    this.cards.set(rank, card);
    this.answerIfDue();
  }

  /** A rank has ended, so no exchange can finish any more. */
  markAbsent(rank: number): void {
    this.absentRank ??= rank;
    this.answerIfDue();
  }

  private answerIfDue(): void {
    const { cards, absentRank } = this;
    if (absentRank === undefined && cards.size < this.size) return;
    const message: LauncherMessage =
      absentRank === undefined
        ? { type: 'cards', cards: Array.from({ length: this.size }, (_, rank) => cards.get(rank)) }
        : { type: 'absent', rank: absentRank };
    this.cards = new Map();
    for (const rank of cards.keys()) this.reply(rank, message);
  }
}
