import { Boot, bootUnderTsmpi, decline, defineComponent } from 'tsmpi/plugin/contract';

export default defineComponent(Boot, {
  name: 'launcher',
  help: 'Ranks that tsmpi run or launch() started.',
  priority: 50,
  open: () => bootUnderTsmpi() ?? decline('tsmpi run did not start this process'),
});
