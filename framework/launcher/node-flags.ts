import { moduleUrl } from '../base/package-root.js';

/** They say what this process runs or where it listens, and would lead another astray. */
const NOT_INHERITED =
  /^(-[eipc]|-pe|--(eval|print|interactive|check|input-type|inspect.*|debug-port|test.*|watch.*))$/;

/** The flags of this Node that a Node which it starts should have too. */
export function inheritedFlags(flags: readonly string[] = process.execArgv): string[] {
  let isLeftOut = false;
  return flags.filter((word, at) => {
    // Any other word is the value of the flag before it.
    if (word.startsWith('-') && !/^(-e|-pe|--eval)$/.test(flags[at - 1] ?? '')) {
      isLeftOut = NOT_INHERITED.test(word.split('=')[0]) || flags[at + 1] === moduleUrl('preload');
    }
    return !isLeftOut;
  });
}
