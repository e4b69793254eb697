import { Boot, decline, defineComponent, launcherLink } from 'tsmpi/plugin';

export default defineComponent(Boot, {
  name: 'singleton',
  help: 'A job of one rank, for a program under plain node.',
  priority: 0,
  open() {
    // Several ranks that each believed themselves alone would give wrong answers in silence.
    if ((launcherLink()?.size ?? 1) > 1) return decline('this process is one of several ranks');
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
