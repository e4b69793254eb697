import { conformance } from '../support/conformance.js';
import { DISTINCT } from '../support/steered.js';

// Without a direct transport there are no RTRs, so only the protocols that buffer differ.
for (const [pml, settings] of DISTINCT) {
  const title = [pml, ...Object.values(settings), 'over tcp'].join(' ');
  if (!/adaptive|copy_check_put|_copy/.test(title)) continue;
  conformance('pml', title, { component: pml, mca: { btl: 'self,tcp', pml, ...settings } });
}
