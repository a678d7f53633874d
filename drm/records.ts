// The records and events of @ohos.multimedia.drm, with its names.
import type { MediaKeyRequestType } from './enums.js';

/** A request for a device certificate, for the application to send. */
export interface ProvisionRequest {
  readonly data: Uint8Array<ArrayBuffer>;
  /** Where the key system suggests sending it. May be empty. */
  readonly defaultURL: string;
}

/** A request for a licence, for the application to send. */
export interface MediaKeyRequest {
  readonly mediaKeyRequestType: MediaKeyRequestType;
  readonly data: Uint8Array<ArrayBuffer>;
  /** Where the key system suggests sending it. Empty for Clear Key. */
  readonly defaultURL: string;
}

/** An option of a licence request, whose meaning is the key system's. */
export interface OptionsData {
  readonly name: string;
  readonly value: string;
}

/** One of a key system's statistics. */
export interface StatisticKeyValue {
  readonly name: string;
  readonly value: string;
}

/** A fact about a session's keys. For Clear Key, `name` is a key ID in hex and `value` is `USABLE`. */
export interface MediaKeyStatus {
  readonly name: string;
  readonly value: string;
}

/** What comes with an event. When a packet waits for a key, `info` is the key ID and `extraInfo` the same in hex. */
export interface EventInfo {
  readonly info: Uint8Array;
  readonly extraInfo: string;
  /** In a stream from `openManifest`: its `pssh` boxes for that key, if it has any. They are `cenc` init data. */
  readonly initData?: Uint8Array;
}

/** The state of one key. */
export interface KeysInfo {
  readonly keyId: Uint8Array;
  readonly value: 'USABLE' | 'EXPIRED' | 'OUTPUT_NOT_ALLOWED' | 'PENDING' | 'INTERNAL_ERROR' | 'USABLE_IN_FUTURE';
}

/** A key system that some content names, with the `pssh` box that is its init data. */
export interface MediaKeySystemInfo {
  readonly uuid: string;
  readonly pssh: Uint8Array;
}

/** A registered key system. */
export interface MediaKeySystemDescription {
  readonly name: string;
  /** 32 lowercase hex digits. */
  readonly uuid: string;
}

/** The events of a `MediaKeySystem`, and their listeners' arguments. */
export interface MediaKeySystemEvents {
  /** The device needs a certificate: call `generateKeySystemRequest`. */
  keySystemRequired: [eventInfo: EventInfo];
}

/** The events of a `MediaKeySession`, and their listeners' arguments. */
export interface MediaKeySessionEvents {
  /** A packet waits for a key, or the key system wants a licence renewed. */
  keyRequired: [eventInfo: EventInfo];
  /** A key's time has run out. */
  keyExpired: [eventInfo: EventInfo];
  /** A message whose meaning is the key system's. */
  vendorDefined: [eventInfo: EventInfo];
  /** A licence's time of expiry was set or moved. */
  expirationUpdate: [eventInfo: EventInfo];
  /** Keys came, went or changed state. `keysInfo` lists all that the session has now. */
  keysChange: [keysInfo: KeysInfo[], newKeyAvailable: boolean];
}
