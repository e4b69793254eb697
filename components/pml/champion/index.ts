import { defineComponent, Pml, type PmlContext } from 'tsmpi/plugin/contract';
import { createOffloadEngine } from 'tsmpi/plugin/offload';
import { PARAMS } from './params.js';
import { ChampionRules } from './rules.js';

function lacksAdapter({ job, routes }: PmlContext): boolean {
  const isReached = (rank: number): boolean =>
    routes[rank].direct.some(({ link }) => link.matching);
  return job.localRanks.some((rank) => rank !== job.rank && !isReached(rank));
}

// Bayatpour et al., "Communication-Aware Hardware-Assisted MPI Overlap Engine".
export default defineComponent(Pml, {
  name: 'champion',
  help: 'Has the software adapter match and read large messages while the ranks compute.',
  priority: 10,
  proof: ['offload_matched', 'device_delivered', 'prefetch_useful'],
  params: PARAMS,

  open(context) {
    if (lacksAdapter(context)) {
      context.job.notice(
        'pml/champion: no adapter matches tags between some ranks of this node, so their large ' +
          'messages move only in library calls. --mca btl_base_verbose 1 says why.',
      );
    }
    const rules = new ChampionRules(context.params, context.counters);
    return createOffloadEngine('champion', context, rules);
  },
});
