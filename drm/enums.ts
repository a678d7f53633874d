// The enums of @ohos.multimedia.drm, with its names and values.

/** Whether a licence is kept in the key store or lasts only as long as its session. */
export enum MediaKeyType {
  MEDIA_KEY_TYPE_OFFLINE = 0,
  MEDIA_KEY_TYPE_ONLINE = 1,
}

/** The state of a stored licence. A missing or damaged one is unknown; a released or expired one is inactive. */
export enum OfflineMediaKeyStatus {
  OFFLINE_MEDIA_KEY_STATUS_UNKNOWN = 0,
  OFFLINE_MEDIA_KEY_STATUS_USABLE = 1,
  OFFLINE_MEDIA_KEY_STATUS_INACTIVE = 2,
}

/** The state of the device's certificate. */
export enum CertificateStatus {
  CERT_STATUS_PROVISIONED = 0,
  CERT_STATUS_NOT_PROVISIONED = 1,
  CERT_STATUS_EXPIRED = 2,
  CERT_STATUS_INVALID = 3,
  CERT_STATUS_UNAVAILABLE = 4,
}

/** What a licence request asks for. */
export enum MediaKeyRequestType {
  MEDIA_KEY_REQUEST_TYPE_UNKNOWN = 0,
  MEDIA_KEY_REQUEST_TYPE_INITIAL = 1,
  MEDIA_KEY_REQUEST_TYPE_RENEWAL = 2,
  MEDIA_KEY_REQUEST_TYPE_RELEASE = 3,
  MEDIA_KEY_REQUEST_TYPE_NONE = 4,
  MEDIA_KEY_REQUEST_TYPE_UPDATE = 5,
}

/** How well a key system guards keys and content, from least to most. */
export enum ContentProtectionLevel {
  CONTENT_PROTECTION_LEVEL_UNKNOWN = 0,
  CONTENT_PROTECTION_LEVEL_SW_CRYPTO = 1,
  CONTENT_PROTECTION_LEVEL_HW_CRYPTO = 2,
  CONTENT_PROTECTION_LEVEL_ENHANCED_HW = 3,
  CONTENT_PROTECTION_LEVEL_MAX = 4,
}

/** The usual names of a key system's configuration. The unique ID is a byte array; the others are strings. */
export enum PreDefinedConfigName {
  CONFIG_DEVICE_VENDOR = 'vendor',
  CONFIG_DEVICE_VERSION = 'version',
  CONFIG_DEVICE_DESCRIPTION = 'description',
  CONFIG_DEVICE_ALGORITHMS = 'algorithms',
  CONFIG_DEVICE_UNIQUE_ID = 'deviceUniqueId',
  CONFIG_SESSION_MAX = 'maxSessionNum',
  CONFIG_SESSION_CURRENT = 'currentSessionNum',
}

/** The `errno` of a failure in this API, except that a bad argument has 401. */
export enum DrmErrorCode {
  ERROR_UNKNOWN = 24700101,
  MAX_SYSTEM_NUM_REACHED = 24700103,
  MAX_SESSION_NUM_REACHED = 24700104,
  SERVICE_FATAL_ERROR = 24700201,
}
