// Lets this thread import TypeScript.
import { register } from 'node:module';
import { register as registerRequire } from 'tsx/cjs/api';
import { register as registerImport } from 'tsx/esm/api';
import { moduleUrl } from '../base/package-root.js';

registerRequire();
registerImport();
register(moduleUrl('typescript-format'));
