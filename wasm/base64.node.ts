export function decodeBase64(base64: string): Uint8Array<ArrayBuffer> {
  return Buffer.from(base64, 'base64');
}
