import { Boot, decline, defineComponent, launcherLink, MpiError } from 'tsmpi/plugin';

export default defineComponent(Boot, {
  name: 'launcher',
  help: 'Ranks that tsmpi run or launch() started.',
  priority: 50,
  open() {
    const link = launcherLink();
    if (link === undefined) return decline('tsmpi run did not start this process');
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
  },
});
