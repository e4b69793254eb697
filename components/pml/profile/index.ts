import { decline, defineComponent, param, PmlWrapper } from 'tsmpi/plugin/contract';
import { ProfiledChannel } from './channel.js';
import { Collector } from './collector.js';
import { formatReport } from './report.js';
import { TransferTable } from './transfer-table.js';

/*
 * "Characterization of Computation-Communication Overlap in Message-Passing Systems". A rank cannot
 * see when a transfer really runs, but it knows how long one takes and when it was itself in the
 * library. That bounds the overlap from both sides, with no trace and no message.
 */
export default defineComponent(PmlWrapper, {
  name: 'profile',
  help: 'Bounds how much communication is overlapped with computation, and says what to change.',
  priority: 90,
  params: {
    table: param.string({
      default: '',
      help: 'Transfer times as BYTES:MICROSECONDS pairs with commas between. --profile measures them.',
    }),
    format: param.enum({
      choices: ['text', 'json'],
      default: 'text',
      help: "The form of each rank's report.",
    }),
  },

  open({ beneath, params, job, progress, counters, routes }) {
    const table =
      params.table === '' ? TransferTable.ofCopies() : TransferTable.parse(params.table);
    if (table === undefined) {
      return decline(
        `pml_profile_table is ${JSON.stringify(params.table)}, not ascending sizes with their ` +
          'microseconds, such as 16:0.3,65536:8',
      );
    }
    // What an adapter or a thread copies for this rank counts in bytes_copied too. A PML that
    // has it done other than by a lane that offloads says so in bytes_offloaded.
    const lanes = routes.flatMap(({ direct }) => direct.filter(({ link }) => link.offloads));
    const offloaded = [
      counters.counter('bytes_offloaded'),
      ...new Set(lanes.map(({ bytes }) => bytes)),
    ];
    const fragments = counters.own('fragments');
    const clock = performance;
    const collector = new Collector(table, {
      now: () => clock.now() * 1000,
      bytesCopied: () =>
        offloaded.reduce((own, { value }) => own - value, counters.bytesCopied.value),
      onFragment: () => fragments.add(1),
    });
    progress.observe(collector);

    return {
      channel(context, group) {
        const eagerLimits = group.members.map((rank) => routes[rank].fragments.link.eagerLimit);
        const isCollective = context % 2 === 1;
        const channel = beneath.channel(context, group);
        return new ProfiledChannel(channel, collector, eagerLimits, isCollective);
      },
      close() {
        const profile = { rank: job.rank, table: String(table), regions: collector.summary() };
        beneath.close();
        if (params.format === 'json') job.notice(JSON.stringify({ version: 1, ...profile }));
        else job.notice(formatReport(job.rank, profile.regions, params.table !== ''));
      },
    };
  },
});
