import { conformance } from '../../support/conformance.js';

// test/slow/windows.test.js has threads, TCP, --check and the other kinds of array.
conformance('osc', 'the default', { component: 'sm', buffers: 'mixed' });
conformance('osc', 'messages with little room', {
  component: 'messages',
  mca: { osc: 'messages', osc_messages_unsent_limit: '1k' },
});
