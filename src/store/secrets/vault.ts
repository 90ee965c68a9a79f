import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;

const idOf = (key: Buffer) =>
  createHash('sha256').update('hookwright key id').update(key).digest('hex').slice(0, 8);

/** Seals values as `<key id>.<base64 of IV, tag and ciphertext>`, each bound to its owner's id. */
export class Vault {
  readonly keyId: string;
  private readonly key: Buffer;
  private readonly keys: Map<string, Buffer>;

  /** `otherKeys` only open, which lets processes change over to a new key one at a time. */
  constructor(key: string, otherKeys: string[] = []) {
    this.key = Buffer.from(key, 'hex');
    this.keyId = idOf(this.key);
    const all = [this.key, ...otherKeys.map((hex) => Buffer.from(hex, 'hex'))];
    this.keys = new Map(all.map((each) => [idOf(each), each]));
  }

  hasKey(keyId: string): boolean {
    return this.keys.has(keyId);
  }

  seal(owner: string, value: unknown): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.key, iv).setAAD(Buffer.from(owner));
    const text = Buffer.concat([cipher.update(JSON.stringify(value)), cipher.final()]);
    return `${this.keyId}.${Buffer.concat([iv, cipher.getAuthTag(), text]).toString('base64')}`;
  }

  open<Value>(owner: string, sealed: string): Value {
    const [keyId = '', encoded = ''] = sealed.split('.');
    const key = this.keys.get(keyId);
    if (!key)
      throw new Error(`${owner} is encrypted with a key (id ${keyId}) that this process was not given.`);
    const bytes = Buffer.from(encoded, 'base64');
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, IV_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(owner)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    const text = Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]);
    return JSON.parse(text.toString());
  }
}
