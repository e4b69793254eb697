// Lets this process import TypeScript.
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import 'tsx';
import { packagePath } from '../package-root.js';

register(pathToFileURL(packagePath('dist', 'typescript-format.js')));
