namespace Mq.AspNetCore.Requests;

/// <summary>Marks a request that an application's server handles, with that server's limits and its stop.</summary>
/// <param name="Stopping">Cancelled when the application begins to stop.</param>
internal sealed record EmbeddedFeature(CancellationToken Stopping);
