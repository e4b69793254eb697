import { MpiError } from '../base/errors.js';
import type { BootModule } from './contract.js';
import { launcherLink } from './launcher-link.js';

/** The boot module of a rank that `tsmpi run` or `launch` started, if this is one. */
export function bootUnderTsmpi(): BootModule | undefined {
  const link = launcherLink();
  if (link === undefined) return undefined;
  return {
    rank: link.rank,
    size: link.size,
    node: 'here',
    launcherPid: link.launcherPid,

    async exchange<Card>(card: Card): Promise<Card[]> {
      const reply = await link.ask({ type: 'exchange', card });
      if (reply.type === 'cards') return reply.cards as Card[];
      throw new MpiError('ERR_PEER_EXITED', {
        problem: `rank ${reply.rank} ended without completing init()`,
        remedy: 'Every rank must await init(), or none.',
      });
    },

    notice: (text) => link.tell({ type: 'notice', text }),
    finalize: () => link.tell({ type: 'finalize' }),

    reportWait(report) {
      try {
        link.tell({ type: 'wait', report });
      } catch {
        // The launcher is not reading just now, and that is no reason to fail a wait.
      }
    },

    abort(code) {
      link.tell({ type: 'abort', code });
      process.exit(code);
    },
  };
}
