import {
  Btl,
  type BtlModule,
  defineComponent,
  type FragmentLink,
  param,
  Region,
} from 'tsmpi/plugin/contract';
import {
  loadAcquire,
  roundUp,
  roundUpToPages,
  Segment,
  type SegmentHandle,
  storeRelease,
} from 'tsmpi/plugin/shared-memory';

const BOXES = 128;
// A mailbox holds one fragment: a word that says whether it is full, a header and a payload.
const FULL = 0;
const HEADER = 1;
const PAYLOAD_BYTE = 64;

export default defineComponent(Btl, {
  name: 'template-name',
  help: 'Carries fragments between the ranks of a node, through a circle of mailboxes.',
  priority: 95,
  params: {
    box_size: param.size({ default: 8 * 1024, min: 256, help: 'The largest fragment.' }),
  },

  // Runs once in each rank, which makes its inboxes. Its peers get `address`.
  open({ job, progress, params }): BtlModule<SegmentHandle> {
    const boxBytes = roundUp(PAYLOAD_BYTE + params.box_size, 64);
    const stride = roundUpToPages(BOXES * boxBytes);
    const inboxes = Segment.create(job.localRanks.length * stride);
    const offsetOf = (sender: number): number => job.localRanks.indexOf(sender) * stride;

    function linkTo(peer: number, address: SegmentHandle): FragmentLink {
      const inbox = new Region(inboxes.map(offsetOf(peer), stride));
      const outbox = new Region(Segment.attach(address, offsetOf(job.rank), stride));
      const doorbell = job.doorbellOf(peer);
      let [sent, taken] = [0, 0];
      return {
        eagerLimit: params.box_size,
        fragmentLimit: params.box_size,
        send(kind, a, b, c, payload, offset, bytes) {
          const at = (sent % BOXES) * boxBytes;
          if (loadAcquire(outbox.words, at / 4 + FULL) === 1) return false;
          outbox.words.set([kind, a, b, c, bytes], at / 4 + HEADER);
          outbox.write(at + PAYLOAD_BYTE, payload, offset, bytes);
          storeRelease(outbox.words, at / 4 + FULL, 1);
          sent++;
          doorbell.ring(); // The peer may be asleep.
          return true;
        },
        listen(receiver) {
          const poll = (): boolean => {
            const at = (taken % BOXES) * boxBytes;
            if (loadAcquire(inbox.words, at / 4 + FULL) === 0) return false;
            const [kind, a, b, c, bytes] = inbox.words.subarray(at / 4 + HEADER);
            receiver.onFragment(kind, a, b, c, inbox, at + PAYLOAD_BYTE, bytes);
            storeRelease(inbox.words, at / 4 + FULL, 0);
            taken++;
            doorbell.ring(); // The peer may be waiting for room.
            return true;
          };
          progress.add({ poll });
        },
      };
    }

    return {
      address: inboxes.handle,
      connect(peer, address) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        return { fragments: () => linkTo(peer, address) };
      },
      close: () => inboxes.close(),
    };
  },
});
