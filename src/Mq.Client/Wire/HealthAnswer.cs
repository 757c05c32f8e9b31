namespace Mq.Client.Wire;

/// <summary>The answer to a liveness or readiness probe.</summary>
internal sealed record HealthAnswer(string Status);
