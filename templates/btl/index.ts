import {
  Btl,
  type BtlModule,
  defineComponent,
  type FragmentLink,
  loadAcquire,
  param,
  Region,
  roundUpToPages,
  Segment,
  type SegmentHandle,
  storeRelease,
} from 'tsmpi/plugin';

// A mailbox holds one fragment: a word that says whether it is full, a header and a payload.
const FULL = 0;
const HEADER = 1;
const PAYLOAD_BYTE = 64;

export default defineComponent(Btl, {
  name: 'template-name',
  help: 'Carries fragments between the ranks of a node, through one mailbox for each pair.',
  priority: 95,
  params: {
    box_size: param.size({ default: 32 * 1024, min: 256, help: 'The largest fragment.' }),
  },

  // Runs once in each rank, which makes its inboxes. Its peers get `address`.
  open({ job, progress, params }): BtlModule<SegmentHandle> {
    const stride = roundUpToPages(PAYLOAD_BYTE + params.box_size);
    const inboxes = Segment.create(job.localRanks.length * stride);
    const offsetOf = (sender: number): number => job.localRanks.indexOf(sender) * stride;

    function linkTo(peer: number, address: SegmentHandle): FragmentLink {
      const inbox = new Region(inboxes.map(offsetOf(peer), stride));
      const outbox = new Region(Segment.attach(address, offsetOf(job.rank), stride));
      const doorbell = job.doorbellOf(peer);
      return {
        eagerLimit: params.box_size,
        fragmentLimit: params.box_size,
        send(kind, a, b, c, payload, offset, bytes) {
          if (loadAcquire(outbox.words, FULL) === 1) return false;
          outbox.words.set([kind, a, b, c, bytes], HEADER);
          outbox.write(PAYLOAD_BYTE, payload, offset, bytes);
          storeRelease(outbox.words, FULL, 1);
          doorbell.ring(); // The peer may be asleep.
          return true;
        },
        listen(receiver) {
          const poll = (): boolean => {
            if (loadAcquire(inbox.words, FULL) === 0) return false;
            const [kind, a, b, c, bytes] = inbox.words.subarray(HEADER);
            receiver.onFragment(kind, a, b, c, inbox, PAYLOAD_BYTE, bytes);
            storeRelease(inbox.words, FULL, 0);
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
