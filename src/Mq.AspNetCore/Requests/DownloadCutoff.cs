namespace Mq.AspNetCore.Requests;

/// <summary>
/// Keeps a long download, or a client that has stopped reading, from holding up an application's stop.
/// </summary>
internal static class DownloadCutoff
{
    private static readonly TimeSpan GracePeriod = TimeSpan.FromSeconds(5);

    /// <summary>
    /// Aborts the request if it outlasts the grace period. The client then knows that it lacks a part.
    /// </summary>
    public static void Apply(HttpContext context)
    {
        if (context.Features.Get<EmbeddedFeature>() is not { } application)
            return;

        // These are disposed in reverse order.
        var response = context.Response;
        var cutoff = new CancellationTokenSource();
        response.RegisterForDispose(cutoff);
        response.RegisterForDispose(cutoff.Token.Register(context.Abort));
        response.RegisterForDispose(application.Stopping.Register(() => cutoff.CancelAfter(GracePeriod)));
    }
}
