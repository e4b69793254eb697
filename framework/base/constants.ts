/** As a source: a message from any rank. */
export const ANY_SOURCE = -1;
/** As a tag: a message with any tag. */
export const ANY_TAG = -1;
/** As a source or destination: nobody. The call completes at once and moves nothing. */
export const PROC_NULL = -2;
/** The largest tag. */
export const MAX_TAG = 0x7fffffff;
