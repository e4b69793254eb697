import { describePlugin } from 'tsmpi/testing';

// The suite that the built-in components pass, on real ranks. A second argument takes options,
// such as { ranks: 4, mca: { … } }. `describeOnRanks` runs cases of your own.
await describePlugin(new URL('../index.ts', import.meta.url));
