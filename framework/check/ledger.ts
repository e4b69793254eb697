import { createHash } from 'node:crypto';
import { type CallSite, describeSite } from '../base/call-site.js';
import { MpiError } from '../base/errors.js';
import { bufferOf, byteLengthOf, byteOffsetOf } from '../base/views.js';
import { shareBytes } from '../memory/overlap.js';
import { copyOf, type Elements, spanOf, Strided, trackStandIns } from '../memory/strided.js';
import type { Pending } from '../progress/pending.js';

/** The memory that one call works on. An array that is read and written counts as written. */
export interface Use {
  readonly site: () => CallSite;
  readonly reads: readonly Elements[];
  readonly writes: readonly Elements[];
  /** Called as the program completes the request. */
  readonly onClose?: () => void;
}

interface Entry extends Use {
  readonly pending: Pending;
  readonly digests: readonly string[];
  readonly claims: readonly Claim[];
}

/** Part of a buffer that belongs to a request. */
interface Claim {
  readonly buffer: ArrayBuffer;
  readonly data: Elements;
  readonly isWritten: boolean;
  readonly site: () => CallSite;
}

/** The program's own view, for an array that stands in for one. */
const originalOf = trackStandIns();

function claimsOf({ reads, writes, site }: Use): Claim[] {
  const claim = (given: Elements, isWritten: boolean): Claim => {
    const data = originalOf(given);
    return { buffer: bufferOf(spanOf(data)), data, isWritten, site };
  };
  return [...writes.map((data) => claim(data, true)), ...reads.map((data) => claim(data, false))];
}

/** The most that a hash takes at once. */
const HASH_STEP_BYTES = 2 ** 30;

function digestOf(given: Elements): string {
  const data = originalOf(given);
  const array = data instanceof Strided && data.isIntact ? copyOf(data) : spanOf(data);
  const hash = createHash('sha1');
  const bytes = byteLengthOf(array);
  for (let at = 0; at < bytes; at += HASH_STEP_BYTES) {
    const step = Math.min(HASH_STEP_BYTES, bytes - at);
    hash.update(new Uint8Array(bufferOf(array), byteOffsetOf(array) + at, step));
  }
  return hash.digest('base64');
}

function overlap(mine: Claim, theirs: Claim): MpiError {
  const [name, otherName] = [mine, theirs].map(
    ({ isWritten, site }) =>
      `the ${isWritten ? 'receive' : 'send'} buffer of ${describeSite(site())}`,
  );
  return new MpiError('ERR_BUFFER', {
    problem: `${name} overlaps ${otherName}, whose request is not complete`,
    remedy: 'Wait for that request first, or use separate memory.',
  });
}

/**
 * The requests that the program has started and not completed. Only the program's own wait completes
 * one, whenever the bytes moved, so that a finding does not depend on timing.
 */
export class Ledger {
  /** Where each lock of a window was taken that is still held. */
  readonly locks = new Set<() => CallSite>();
  private readonly entries = new Map<Pending, Entry>();
  private readonly claims = new WeakMap<ArrayBuffer, Set<Claim>>();

  /** Throws if a call would write what a request uses, or read what one writes. */
  admit(use: Use): void {
    if (this.entries.size === 0) return;
    for (const mine of claimsOf(use)) {
      for (const theirs of this.claims.get(mine.buffer) ?? []) {
        const isWritten = mine.isWritten || theirs.isWritten;
        if (isWritten && shareBytes(mine.data, theirs.data)) throw overlap(mine, theirs);
      }
    }
  }

  open<Started extends Pending>(pending: Started, use: Use): Started {
    const claims = claimsOf(use);
    this.entries.set(pending, { ...use, pending, claims, digests: use.reads.map(digestOf) });
    for (const claim of claims) {
      const held = this.claims.get(claim.buffer) ?? new Set();
      this.claims.set(claim.buffer, held.add(claim));
    }
    return pending;
  }

  /** Throws if the program has changed what the request was to send. */
  close(pending: Pending): void {
    const entry = this.entries.get(pending);
    if (entry === undefined) return;
    this.entries.delete(pending);
    for (const claim of entry.claims) this.claims.get(claim.buffer)!.delete(claim);
    entry.onClose?.();
    if (entry.reads.every((array, index) => digestOf(array) === entry.digests[index])) return;
    throw new MpiError('ERR_BUFFER', {
      problem: `the send buffer of ${describeSite(entry.site())} was changed while in flight`,
      remedy: 'Leave a buffer alone until its request is complete.',
    });
  }

  /** Oldest first. */
  unfinished(): { pending: Pending; site: () => CallSite }[] {
    return [...this.entries.values()];
  }
}
