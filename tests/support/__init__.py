"""What the tests share: small specs, runs in this process, real servers, and throwaway plugin packages."""
