export { diagnose } from './verify/diagnose.js';
export { type VerificationCode, VerificationError } from './verify/error.js';
export type { VerifyInput } from './verify/input.js';
export { verify } from './verify/verify.js';
