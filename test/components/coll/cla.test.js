import { conformance } from '../../support/conformance.js';

const options = { component: 'cla', operations: ['barrier', 'bcast', 'reduce'] };

conformance('coll', 'cla', { ...options, ranks: 5, mca: { coll: 'cla,basic' } });
