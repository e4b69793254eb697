import { type Curve, interpolate } from '../../components/common/cache-line-model/arithmetic.js';
import {
  type LineCosts,
  SANDY_BRIDGE,
} from '../../components/common/cache-line-model/cache-line.js';
import type { Link, Links, Work } from './numa-allreduce.js';
import type { TauLop } from './tau-lop.js';

/** The segments of btl/sm while it is measured. */
export const SEGMENT_BYTES = 32 * 1024;

export const LINE_BYTES = 64;

/** A large message between ordinary arrays, by the configuration's own transports. */
export interface Rendezvous {
  readonly startup: number;
  readonly perByte: number;
  /** A copy within one rank, to set against it. */
  readonly copyPerByte: number;
}

/** What one core pays for data that another has just written. */
export interface PeerCosts {
  readonly line: number;
  readonly link: Link;
}

/** The models' parameters on one machine, in nanoseconds. */
export interface Calibration {
  /** L(m, τ) as a curve over m, for each measured τ in ascending order. */
  readonly transfers: readonly { readonly concurrent: number; readonly times: Curve }[];
  /** The one-way time of a message by its size. */
  readonly oneWay: Curve;
  readonly sendOverhead: number;
  readonly sendGap: number;
  readonly localLine: number;
  readonly memoryLine: number;
  readonly near: PeerCosts;
  /** Absent if all ranks were on one socket. */
  readonly far?: PeerCosts;
  readonly exchange: number;
  readonly combinePerByte: number;
  /** These two are absent from what tsmpi 0.1 saved. */
  readonly copies?: Omit<Work, 'fold'>;
  readonly rendezvous?: Rendezvous;
}

/** Beyond the measured τ, Eq. 8 of τ-Lop gives only bounds: no further contention, or no gain. */
export function tauLopOf({ transfers, oneWay }: Calibration, bound: 'min' | 'max'): TauLop {
  const most = transfers[transfers.length - 1].concurrent;
  return {
    segmentBytes: SEGMENT_BYTES,
    overhead: oneWay[0][1],
    transfer(bytes, concurrent) {
      const curve = transfers.map(
        (row) => [row.concurrent, interpolate(row.times, bytes)] as const,
      );
      return interpolate(curve, bound === 'min' ? Math.min(concurrent, most) : concurrent);
    },
  };
}

/** Hockney's β and LogGP's G: the slope from the smallest message to the largest. */
export function perByteOf({ oneWay }: Calibration): number {
  const [[small, quick], [large, slow]] = [oneWay[0], oneWay[oneWay.length - 1]];
  return Math.max(0, slow - quick) / (large - small);
}

/** Without a second socket to measure, crossing costs what it does on Sandy Bridge, in proportion. */
function farOf({ near, far }: Calibration): PeerCosts {
  if (far !== undefined) return far;
  const { lines, withinSocket, acrossSockets } = SANDY_BRIDGE;
  const perLine = near.link.perLine / withinSocket.perLine;
  return {
    line: (near.line * lines.otherSocket) / lines.remote,
    link: {
      startup: (near.link.startup * acrossSockets.startup) / withinSocket.startup,
      perLine: perLine * (acrossSockets.perLine + acrossSockets.congestion),
      perSharedLine: Math.max(near.link.perSharedLine, perLine * acrossSockets.congestion),
    },
  };
}

export function lineCostsOf(calibration: Calibration): LineCosts {
  const { localLine: local, memoryLine: memory, near } = calibration;
  return { local, memory, remote: near.line, otherSocket: farOf(calibration).line };
}

export function linksOf(calibration: Calibration): Links {
  return { near: calibration.near.link, far: farOf(calibration).link };
}

/** A copy that was not measured is priced as a read of a peer's lines. */
export function workOf({ copies, combinePerByte, near: { link } }: Calibration): Work {
  // The sum was timed with its reads, of which the model has already counted two at once.
  const fold = Math.max(0, combinePerByte * LINE_BYTES - 2 * link.perSharedLine);
  return { fold, stage: copies?.stage ?? link.perLine, own: copies?.own ?? link.perLine };
}
