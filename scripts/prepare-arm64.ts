// Builds the addons for arm64, and prints the path of an arm64 Node that can load them.
import { join } from 'node:path';
import { buildForOthers } from './build-native.js';
import { fetchFolder, RELEASES } from './node-releases.js';

const [oldest] = RELEASES;
buildForOthers(['arm64'], [oldest]);
console.log(join(fetchFolder(oldest, 'arm64', 'bin'), 'node'));
