import { DecantError, type DecodeResult, decode } from 'decant-audio';
import { createFolderKeyStore, createMediaKeySystem } from 'decant-audio/drm';

export const session = createMediaKeySystem('org.w3.clearkey', {
  keyStore: createFolderKeyStore('licences'),
}).createMediaKeySession();
export const result: Promise<DecodeResult> = decode('song.mp3', { session });
export const isOurs = (error: unknown): boolean => error instanceof DecantError;
// @ts-expect-error The types are not `any`.
decode('song.mp3', { start: 'soon' });
