/**
 * A local node's disk is the host's, and its images were imported and cannot be pulled again. On a nearly full disk the
 * kubelet would remove them in two ways: by image garbage collection, and to end the disk pressure that evicts pods.
 */
export const SHARED_DISK_FLAGS = ["--image-gc-high-threshold=100", "--eviction-hard=memory.available<100Mi"];
