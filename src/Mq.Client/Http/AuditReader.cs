using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using Mq.Client.Wire;

namespace Mq.Client.Http;

/// <summary>
/// Streams a queue's audit log. If the connection breaks, it goes on after the last entry that it gave.
/// </summary>
internal sealed class AuditReader(ApiConnection connection, string queue)
{
    public async IAsyncEnumerable<AuditEntry> ReadAsync(
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        var retries = connection.CreateRetries();
        while (true)
        {
            var lines = connection.ReadLinesAsync(RouteOf(query), cancellation).GetAsyncEnumerator(cancellation);
            await using (lines.ConfigureAwait(false))
            {
                while (true)
                {
                    AuditEntry entry;
                    try
                    {
                        if (!await lines.MoveNextAsync().ConfigureAwait(false))
                            yield break;
                        entry = connection
                            .Parse(Encoding.UTF8.GetBytes(lines.Current), WireJson.Api.AuditAnswer)
                            .ToEntry();
                    }
                    catch (MqException e) when (RequestErrors.IsTransient(e))
                    {
                        cancellation.ThrowIfCancellationRequested();

                        // A proxy cuts a quiet follower now and then, which does not mean that the host is away.
                        if (query.Follow && e.InnerException is IOException)
                            retries.RestartClock();
                        if (!retries.AllowsRetry())
                            throw;
                        break;
                    }
                    query = query with { After = entry.Position };
                    retries.Reset();
                    yield return entry;
                }
            }
            await retries.PauseAsync(cancellation).ConfigureAwait(false);
        }
    }

    private ApiRoute RouteOf(AuditQuery query) =>
        ApiRoute
            .ForQueue(queue, "audit")
            .WithFlag("full", isSet: true)
            .With("consumer", query.Consumer)
            .With("since", query.Since?.UtcDateTime.ToString("O", CultureInfo.InvariantCulture))
            .With("after", query.After)
            .WithFlag("errors", query.ErrorsOnly)
            .WithFlag("follow", query.Follow);
}
