"""What TensorBoard shows of a job."""
