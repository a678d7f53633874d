// Encrypts MP4 samples with node:crypto, and writes the boxes that describe them.
import { createCipheriv, createHash } from 'node:crypto';
import { be } from './chunk-files.mjs';
import { box, fullBox } from './mp4-builder.mjs';

const { u16, u32 } = be;
const digest = (text) => createHash('md5').update(text).digest();

/** Made-up keys, the same in every run. */
export const testKey = (number) => ({ keyId: digest(`id ${number}`), key: digest(`key ${number}`) });

export const keysOption = (...keys) =>
  Object.fromEntries(keys.map(({ keyId, key }) => [keyId.toString('hex'), key.toString('hex')]));

export const testIv = (number, byteCount = 8) => digest(`iv ${number}`).subarray(0, byteCount);

/** Encrypts all after `clearBytes`: in counter mode, or with `cbc` the whole blocks. */
export function encrypt(data, key, iv, { cbc = false, clearBytes = 0 } = {}) {
  const cipher = createCipheriv(cbc ? 'aes-128-cbc' : 'aes-128-ctr', key, Buffer.concat([iv], 16));
  const end = cbc ? data.length - ((data.length - clearBytes) % 16) : data.length;
  return Buffer.concat([
    data.subarray(0, clearBytes),
    cipher.update(data.subarray(clearBytes, end)),
    data.subarray(end),
  ]);
}

/** Gives each sample encrypted `data`, and the `record` that `senc` would hold for it. */
export function encryptSamples(samples, { key, ivBytes = 8, constantIv, cbc, clearBytes, firstIndex = 0 }) {
  return samples.map((sample, index) => {
    const iv = constantIv ?? testIv(firstIndex + index, ivBytes);
    const clearPart = Math.min(clearBytes ?? 0, sample.data.length);
    const subsamples = clearBytes === undefined ? [] : [u16(1), u16(clearPart), u32(sample.data.length - clearPart)];
    const record = Buffer.concat(constantIv ? subsamples : [iv, ...subsamples]);
    return { ...sample, data: encrypt(sample.data, key, iv, { cbc, clearBytes: clearPart }), record };
  });
}

/** The body of `tenc`, and a `seig` entry. Without a key ID it stands for clear samples. */
export function keySettings({ keyId, ivBytes = 8, constantIv, algorithm = 1 }) {
  if (!keyId) return Buffer.alloc(20);
  const ownIv = constantIv ? [Buffer.of(constantIv.length), constantIv] : [];
  return Buffer.concat([Buffer.of(0, 0, algorithm, constantIv ? 0 : ivBytes), keyId, ...ownIv]);
}

export const tenc = (settings) => fullBox('tenc', 0, 0, keySettings(settings));

/** The protected form of a sample entry. */
export function protectEntry(entry, scheme, ...schemeBoxes) {
  const sinf = box(
    'sinf',
    box('frma', entry.subarray(4, 8)),
    fullBox('schm', 0, 0, scheme, u32(0x10000)),
    box('schi', schemeBoxes),
  );
  return box('enca', entry.subarray(8), sinf);
}

export const recordsOf = (samples) => Buffer.concat(samples.map(({ record }) => record ?? Buffer.alloc(0)));

export const senc = (samples, flags = 0) => fullBox('senc', 0, flags, u32(samples.length), recordsOf(samples));

export function saiz(samples) {
  return fullBox(
    'saiz',
    0,
    0,
    Buffer.of(0),
    u32(samples.length),
    Buffer.from(samples.map(({ record }) => record.length)),
  );
}

export const saio = (offsets) => fullBox('saio', 0, 0, u32(offsets.length), offsets.map(u32));

export function seigGroups(settingsList) {
  const entries = settingsList.map(keySettings).map((entry) => [u32(entry.length), entry]);
  return fullBox('sgpd', 1, 0, 'seig', u32(0), u32(entries.length), entries);
}

/** `runs` are pairs of a sample count and a group number. */
export const groupRuns = (runs, type = 'seig') => fullBox('sbgp', 0, 0, type, u32(runs.length), runs.flat().map(u32));

export const CLEAR_KEY_SYSTEM = '1077efec-c0b2-4d02-ace3-3c1e52e2fb4b';

export const pssh = (keyId) =>
  fullBox('pssh', 1, 0, Buffer.from(CLEAR_KEY_SYSTEM.replaceAll('-', ''), 'hex'), u32(1), keyId, u32(0));

const PIFF_UUIDS = {
  tenc: '8974dbce7be74c5184f97148f9882554',
  senc: 'a2394f525a9b4f14a2446c427c648df4',
  pssh: 'd08a4f1810f34a82b6c832d8aba183d3',
};

export const asPiff = (standardBox) =>
  box('uuid', Buffer.from(PIFF_UUIDS[standardBox.toString('latin1', 4, 8)], 'hex'), standardBox.subarray(8));
