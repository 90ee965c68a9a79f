/** PostgreSQL's error codes. */
export const UNIQUE_VIOLATION = '23505';
export const READ_ONLY = '25006';
export const DEADLOCK = '40P01';
export const NOT_PERMITTED = '42501';
export const DISK_FULL = '53100';
export const TOO_MANY_CONNECTIONS = '53300';
export const QUERY_CANCELED = '57014';
