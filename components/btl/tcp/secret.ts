/** Loaded on demand, since a job without a network should not pay for it. */
function crypto(): typeof import('node:crypto') {
  return process.getBuiltinModule('node:crypto');
}

/** Random text that the ranks pass through their launcher, and so no stranger knows. */
export class Secret {
  static readonly PROOF_BYTES = 32;

  constructor(readonly text: string = crypto().randomBytes(32).toString('base64url')) {}

  /** Shows knowledge of the secret without giving it away, and is good for this claim only. */
  prove(claim: string): Uint8Array {
    return crypto().createHmac('sha256', this.text).update(claim).digest();
  }

  confirms(claim: string, proof: Uint8Array): boolean {
    return (
      proof.length === Secret.PROOF_BYTES && crypto().timingSafeEqual(proof, this.prove(claim))
    );
  }
}
