import { createHash } from 'node:crypto';
import { type CallSite, describeSite } from '../base/call-site.js';
import { MpiError } from '../base/errors.js';
import { bufferOf, byteLengthOf, byteOffsetOf, type TypedArray } from '../base/views.js';
import type { Pending } from '../progress/pending.js';

/** The memory that one call works on. An array that is read and written counts as written. */
export interface Use {
  readonly site: () => CallSite;
  readonly reads: readonly TypedArray[];
  readonly writes: readonly TypedArray[];
  /** Called as the program completes the request. */
  readonly onClose?: () => void;
}

interface Entry extends Use {
  readonly pending: Pending;
  readonly digests: readonly string[];
  readonly claims: readonly Claim[];
}

/** A range of a buffer that belongs to a request. */
interface Claim {
  readonly buffer: ArrayBuffer;
  readonly from: number;
  readonly to: number;
  readonly isWritten: boolean;
  readonly site: () => CallSite;
}

function claimsOf({ reads, writes, site }: Use): Claim[] {
  const claim = (array: TypedArray, isWritten: boolean): Claim => {
    const from = byteOffsetOf(array);
    return { buffer: bufferOf(array), from, to: from + byteLengthOf(array), isWritten, site };
  };
  const claims = [
    ...writes.map((array) => claim(array, true)),
    ...reads.map((array) => claim(array, false)),
  ];
  return claims.filter(({ from, to }) => to > from);
}

/** The most that a hash takes at once. */
const HASH_STEP_BYTES = 2 ** 30;

function digestOf(array: TypedArray): string {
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
  private readonly entries = new Map<Pending, Entry>();
  private readonly claims = new WeakMap<ArrayBuffer, Set<Claim>>();

  /** Throws if a call would write what a request uses, or read what one writes. */
  admit(use: Use): void {
    if (this.entries.size === 0) return;
    for (const mine of claimsOf(use)) {
      for (const theirs of this.claims.get(mine.buffer) ?? []) {
        const touches = mine.from < theirs.to && theirs.from < mine.to;
        if (touches && (mine.isWritten || theirs.isWritten)) throw overlap(mine, theirs);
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
