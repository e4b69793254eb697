/** For a wrong command line or configuration. */
export const USAGE_STATUS = 2;
export const UNSETTLED_AWAIT = 13;

/** Words for a status that Node gives of its own accord, to follow that number; or else nothing. */
export function meaningOfStatus(status: number): string {
  if (status !== UNSETTLED_AWAIT) return '';
  return ', as Node does when a program awaits a promise that nothing is left to settle';
}
