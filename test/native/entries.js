import { loadAddon } from '../../framework/native/load.ts';
import { C_ADDONS } from '../../scripts/layout.ts';

/** The entries of the core's addon, and of every kit's and component's. */
export const everyEntry = Object.assign({}, ...C_ADDONS.map(loadAddon));
