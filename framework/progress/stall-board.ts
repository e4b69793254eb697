import type { NodeMemory } from '../memory/node-memory.js';
import { plainReport, type WaitReport } from './wait-report.js';

/** A rank's stall is one of these, or a positive number that it has not used before. */
export const enum Stall {
  None = 0,
  Ended = -1,
}

/** The words of a rank. Only `Verdict` has another writer than the rank itself. */
export const enum Word {
  Stall,
  /** Counts the times that it has looked for work in vain. */
  Looks,
  /** The stall that was found to be part of a deadlock, until the rank has taken note. */
  Verdict,
  IsFinalizing,
  ReportBytes,
}

const WORDS_PER_RANK = 8;
/** More than the longest report. */
const REPORT_BYTES = 8192;

/** The shared memory in which the ranks of a node show each other that they are stuck. */
export class StallBoard {
  readonly ranks: readonly number[];
  private readonly words: Int32Array;
  private readonly reports: Buffer;

  constructor(memory: NodeMemory, size: number) {
    const wordBytes = size * WORDS_PER_RANK * Int32Array.BYTES_PER_ELEMENT;
    const area = memory.common('progress stalls', wordBytes + size * REPORT_BYTES);
    this.ranks = [...Array(size).keys()];
    this.words = new Int32Array(area, 0, size * WORDS_PER_RANK);
    this.reports = Buffer.from(area, wordBytes, size * REPORT_BYTES);
  }

  load(rank: number, word: Word): number {
    return Atomics.load(this.words, rank * WORDS_PER_RANK + word);
  }

  store(rank: number, word: Word, value: number): void {
    Atomics.store(this.words, rank * WORDS_PER_RANK + word, value);
  }

  /** One word of every rank. */
  column(word: Word): number[] {
    return this.ranks.map((rank) => this.load(rank, word));
  }

  writeReport(rank: number, report: WaitReport): void {
    const bytes = this.reports.write(JSON.stringify(report), rank * REPORT_BYTES, REPORT_BYTES);
    this.store(rank, Word.ReportBytes, bytes);
  }

  readReport(rank: number): WaitReport {
    if (this.load(rank, Word.Stall) === Stall.Ended) return plainReport('finalized');
    const start = rank * REPORT_BYTES;
    const text = this.reports.toString('utf8', start, start + this.load(rank, Word.ReportBytes));
    try {
      return JSON.parse(text) as WaitReport;
    } catch {
      // This rank comes so late that the other has gone on, and is writing a new one.
      return plainReport('running');
    }
  }
}
