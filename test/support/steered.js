const SWITCHES_AT_ONCE = { pml_adaptive_eager_overlap: 0, pml_adaptive_eager_samples: 1 };

const forced = (pml, protocols) =>
  protocols.map((protocol) => [pml, { [`pml_${pml.replace('-', '_')}_protocol`]: protocol }]);

/** Each steered PML with each protocol that can be forced, as [pml, settings]. */
export const STEERED = [
  ['adaptive-eager', { ...SWITCHES_AT_ONCE, pml_adaptive_eager_idle_time: 20 }],
  ['near-optimal', { pml_near_optimal_samples: 1 }],
  ...forced('near-optimal', ['copy_get', 'copy_check_put', 'receiver_initiated']),
  ...forced('near-optimal', ['rget', 'delayed_sender', 'delayed_receiver']),
  ...forced('profile-guided', ['pre_copy', 'post_copy', 'receiver_initiated', 'sender_initiated']),
];

/** Those that differ in how they move or hold a message. */
export const DISTINCT = STEERED.filter(([, settings]) =>
  Object.values(settings).every((value) => !/rget|delayed|sender_init/.test(value)),
);
