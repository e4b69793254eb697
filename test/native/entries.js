import { loadAddon } from '../../framework/native/load.ts';
import { C_ADDONS } from '../../scripts/layout.ts';

const members = C_ADDONS.map(loadAddon).flatMap((one) => Object.entries(one.openLinks?.() ?? one));

/** The entries of the core's addon, and of every kit's and component's. */
export const everyEntry = Object.fromEntries(
  members.filter(([, one]) => typeof one === 'function'),
);

/** The memory through which some entries take their numbers. */
export const sharedNumbers = Object.fromEntries(
  members.filter(([, one]) => one instanceof ArrayBuffer),
);
