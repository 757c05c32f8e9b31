using System.Globalization;
using Mq.Client.Wire;

namespace Mq.Client;

/// <summary>Calls the producer's routes.</summary>
internal sealed class PublishClient(HostConnection host)
{
    public async Task<Receipt> PublishAsync(
        string queue,
        Message message,
        PublishOptions options,
        CancellationToken cancellation = default
    )
    {
        var route = ApiRoute
            .ForQueue(queue, "messages")
            .WithTimeout(options.Timeout)
            .With("key", message.Key)
            .With("dedupe", message.DedupeKey)
            .With("priority", message.Priority.ToString(CultureInfo.InvariantCulture))
            .With("delay", Parameters.Format(message.Delay))
            .With("at", MessageTimes.AtOf(message))
            .With("expires", MessageTimes.ExpiresOf(message))
            .With("group", message.Group)
            .With("wait", Parameters.Format(options.Wait));
        var body = ContentOf(message);
        var answer = await host.RequestAsync(HttpMethod.Post, route, body, PublishAnswer.Parse, cancellation);
        return answer.ToReceipt();
    }

    /// <summary>Publishes all of the messages or none. A null <paramref name="timeout"/> waits for ever.</summary>
    public Task<BatchAnswer> PublishBatchAsync(
        string queue,
        IEnumerable<Message> messages,
        TimeSpan? timeout,
        CancellationToken cancellation = default
    )
    {
        var request = new BatchRequest { Messages = [.. messages.Select(BatchMessage.Of)] };
        var body = HostConnection.Json(request, WireJson.Api.BatchRequest);
        var route = ApiRoute.ForQueue(queue, "batches").WithTimeout(timeout);
        return host.PostAsync(route, body, WireJson.Api.BatchAnswer, cancellation);
    }

    public async Task<PublishLimits> GetLimitsAsync(string queue, CancellationToken cancellation = default)
    {
        var answer = await host.GetAsync(ApiRoute.ForQueue(queue, "limits"), WireJson.Api.LimitsAnswer, cancellation);
        return answer.ToLimits();
    }

    private static ReadOnlyMemoryContent ContentOf(Message message)
    {
        const string ValidHeader = "a name of letters, digits, - and _, and a value with no control characters";
        var content = new ReadOnlyMemoryContent(message.Body);
        foreach (var (name, value) in message.Headers)
        {
            var isValidName = content.Headers.TryAddWithoutValidation(Parameters.HeaderPrefix + name, value);
            if (!isValidName || value.Any(char.IsControl))
                throw Parameters.Invalid("--header", $"{name}={value}", ValidHeader);
        }
        return content;
    }
}
