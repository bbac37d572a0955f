/** Stands in a log where the kubelet has rotated lines away. */
export const LOG_GAP = "[baton: lines may be missing here, as the node no longer has them]";
