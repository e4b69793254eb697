import { Boot, bootUnderTsmpi, decline, defineComponent } from 'tsmpi/plugin/contract';
import { launcherAnnouncement } from 'tsmpi/plugin/launchers';

export default defineComponent(Boot, {
  name: 'singleton',
  help: 'A job of one rank, for a program under plain node.',
  priority: 0,
  open({ env }) {
    const launched = bootUnderTsmpi();
    // Several ranks that each believed themselves alone would give wrong answers in silence.
    if ((launched?.size ?? 1) > 1) return decline('this process is one of several ranks');
    const announcement = launched ? undefined : launcherAnnouncement(env);
    if (announcement !== undefined) {
      return decline(
        `${announcement} shows a launcher; srun needs --mpi=pmi2 or --mpi=pmix, and a process that is to run alone needs that variable unset`,
      );
    }
    return {
      rank: 0,
      size: 1,
      node: 'here',
      exchange: (mine) => Promise.resolve([mine]),
      finalize() {},
      abort: (code) => process.exit(code),
    };
  },
});
