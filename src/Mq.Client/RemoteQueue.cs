using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Serialization.Metadata;
using Mq.Client.Http;
using Mq.Client.Publishing;
using Mq.Client.Wire;
using Mq.Formatting;

namespace Mq.Client;

/// <summary>One queue of a host, over HTTP.</summary>
internal sealed class RemoteQueue : IMessageQueue
{
    private readonly ApiConnection _connection;
    private readonly BatchRoute _batches;
    private readonly PublishGatherer _gatherer;

    public RemoteQueue(ApiConnection connection, string name, MessageSerializer serializer, long maxPendingBytes)
    {
        _connection = connection;
        _batches = new BatchRoute(connection, name);
        _gatherer = new PublishGatherer(_batches, maxPendingBytes);
        Name = name;
        Serializer = serializer;
    }

    public string Name { get; }

    public MessageSerializer Serializer { get; }

    public async Task<MessageId> PublishAsync<T>(T body, CancellationToken cancellationToken = default)
    {
        var publishing = GatherAsync([Serializer.ToMessage(body)], timeout: null, checkpoint: null, cancellationToken);
        var receipts = await publishing.ConfigureAwait(false);
        return receipts[0].Id;
    }

    public async Task<MessageId?> TryPublishAsync<T>(
        T body,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    )
    {
        try
        {
            var publishing = GatherAsync([Serializer.ToMessage(body)], timeout, checkpoint: null, cancellationToken);
            var receipts = await publishing.ConfigureAwait(false);
            return receipts[0].Id;
        }
        catch (MqException e) when (e.Error == MqError.Full)
        {
            return null;
        }
    }

    public async Task<Receipt> PublishAsync(
        Message message,
        PublishOptions options,
        CancellationToken cancellationToken = default
    )
    {
        Require.That(Enum.IsDefined(options.Wait), "wait must be accepted, received or processed.");
        Message[] messages = [message];
        if (options.Wait == WaitUntil.Accepted)
        {
            var publishing = GatherAsync(messages, options.Timeout, checkpoint: null, cancellationToken);
            var receipts = await publishing.ConfigureAwait(false);
            return receipts[0];
        }
        CheckAndTrace(messages);
        var deadline = Deadline.After(options.Timeout);
        await _gatherer.WaitForTurnAsync(message, deadline, cancellationToken).ConfigureAwait(false);
        var waiting = new WaitingPublish(_batches, messages[0], options.Wait, deadline);
        return await waiting.SendAsync(cancellationToken).ConfigureAwait(false);
    }

    public async Task<IReadOnlyList<Receipt>> PublishBatchAsync(
        IEnumerable<Message> messages,
        TimeSpan? timeout = null,
        Checkpoint? checkpoint = null,
        CancellationToken cancellationToken = default
    )
    {
        Message[] all = [.. messages];
        Require.That(all.Length > 0 || checkpoint is not null, "The batch is empty.");
        Require.Items(all.Length);
        if (checkpoint is not null)
            Require.Storable(checkpoint);
        return await GatherAsync(all, timeout, checkpoint, cancellationToken).ConfigureAwait(false);
    }

    public async Task<string?> GetCheckpointAsync(string name, CancellationToken cancellationToken = default)
    {
        var route = RouteOf("checkpoints").With("name", Require.Name("checkpoint", name));
        var answer = await _connection
            .GetAsync(route, WireJson.Api.CheckpointAnswer, cancellationToken)
            .ConfigureAwait(false);
        return answer.Value;
    }

    public async Task<PublishLimits> GetLimitsAsync(CancellationToken cancellationToken = default)
    {
        var route = RouteOf("limits");
        var answer = await _connection
            .GetAsync(route, WireJson.Api.LimitsAnswer, cancellationToken)
            .ConfigureAwait(false);
        return answer.ToLimits();
    }

    public async Task<QueueStatus> GetStatusAsync(CancellationToken cancellationToken = default)
    {
        var answer = await _connection
            .GetAsync(RouteOf(), WireJson.Api.QueueAnswer, cancellationToken)
            .ConfigureAwait(false);
        return answer.ToStatus();
    }

    public async Task<MessageReport?> GetMessageAsync(MessageId id, CancellationToken cancellationToken = default)
    {
        try
        {
            var route = RouteOf("messages", id.ToString());
            var answer = await _connection
                .GetAsync(route, WireJson.Api.MessageAnswer, cancellationToken)
                .ConfigureAwait(false);
            return answer.ToReport();
        }
        catch (MqException e) when (IsUnknownMessage(e, id))
        {
            return null;
        }
    }

    public Task<SearchPage<MessageReport>> FindAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    ) => new RemoteSearch(_connection, Name).FindAsync(query, page, cancellationToken);

    public Task<SearchPage<MessageId>> FindIdsAsync(
        MessageQuery query,
        PageOptions? page = null,
        CancellationToken cancellationToken = default
    ) => new RemoteSearch(_connection, Name).FindIdsAsync(query, page, cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(
        AuditQuery? query = null,
        CancellationToken cancellationToken = default
    ) => new AuditReader(_connection, Name).ReadAsync(query ?? new AuditQuery(), cancellationToken);

    public async Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        int max = 100,
        MessageId? after = null,
        CancellationToken cancellationToken = default
    )
    {
        Require.Count("max", max);
        var route = RouteOf("dead")
            .With("max", max.ToString(CultureInfo.InvariantCulture))
            .With("after", after?.ToString());
        var answer = await _connection
            .GetAsync(route, WireJson.Api.DeadAnswer, cancellationToken)
            .ConfigureAwait(false);
        return [.. answer.Messages.Select(message => message.ToReport())];
    }

    public Task<RedriveResult> RedriveAsync(
        IEnumerable<MessageId> ids,
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) => RedriveSelectedAsync([.. ids], timeout, cancellationToken);

    public Task<RedriveResult> RedriveAllAsync(
        TimeSpan? timeout = null,
        CancellationToken cancellationToken = default
    ) => RedriveSelectedAsync(ids: null, timeout, cancellationToken);

    public async Task<int> RetryAsync(IEnumerable<MessageId> ids) =>
        await RetryAsync(new RetryNowRequest { Ids = [.. TextsOf(ids)] }).ConfigureAwait(false);

    public Task<int> RetryConsumerAsync(string consumer) =>
        RetryAsync(new RetryNowRequest { Consumer = Require.Name("consumer", consumer) });

    public async Task<bool> CancelAsync(MessageId id)
    {
        try
        {
            var route = RouteOf("messages", id.ToString()).WithFlag("pending", isSet: true);
            await _connection.SendAsync(new ApiRequest(HttpMethod.Delete, route)).ConfigureAwait(false);
            return true;
        }
        catch (MqException e) when (e.Error == MqError.Conflict)
        {
            return false;
        }
    }

    public async Task<int> CancelAsync(IEnumerable<MessageId> ids)
    {
        var body = new CancelRequest { Ids = [.. TextsOf(ids)] };
        var request = ApiRequest.Post(RouteOf("cancel"), body, WireJson.Api.CancelRequest);
        var answer = await SendAsync(request, WireJson.Api.CancelAnswer).ConfigureAwait(false);
        return answer.Cancelled;
    }

    public Task SignalAsync(string consumer, MessageId id, Signal signal) =>
        SignalAsync(SignalRouteOf(consumer).With("id", id.ToString()), signal, isRepeatable: true);

    // A repeat would go to the next message of the key.
    public Task<MessageId> SignalKeyAsync(string consumer, string key, Signal signal) =>
        SignalAsync(SignalRouteOf(consumer).With("key", key), signal, isRepeatable: false);

    public async Task<int> PurgeAsync(IEnumerable<MessageId> ids) =>
        await PurgeAsync(SelectionRequest.Of(TextsOf(ids))).ConfigureAwait(false);

    public Task<int> PurgeAllAsync(bool pending = false) =>
        PurgeAsync(new SelectionRequest { All = true, Pending = pending });

    public Task PauseAsync(string consumer) => SetPausedAsync("consumer", consumer, "pause");

    public Task ResumeAsync(string consumer) => SetPausedAsync("consumer", consumer, "resume");

    public Task PauseScheduleAsync(string schedule) => SetPausedAsync("schedule", schedule, "pause");

    public Task ResumeScheduleAsync(string schedule) => SetPausedAsync("schedule", schedule, "resume");

    public async Task<MessageId> RunScheduleAsync(string schedule)
    {
        var route = RouteOf("schedules", Require.Name("schedule", schedule), "run");
        var answer = await SendAsync(new ApiRequest(HttpMethod.Post, route), WireJson.Api.RunAnswer)
            .ConfigureAwait(false);
        return Parameters.Id(answer.Id);
    }

    public Task RemoveConsumerAsync(string consumer, bool skip = false)
    {
        var route = RouteOf("consumers", Require.Name("consumer", consumer)).WithFlag("skip", skip);
        return _connection.SendAsync(new ApiRequest(HttpMethod.Delete, route));
    }

    IPullConsumer IMessageQueue.Pull(string consumer) => Pull(consumer);

    public RemotePullConsumer Pull(string consumer) => new(_connection, Name, Require.Name("consumer", consumer));

    /// <inheritdoc cref="PublishGatherer.DrainAsync"/>
    public Task DrainAsync() => _gatherer.DrainAsync();

    /// <summary>A missing queue or route is not found either, but its error does not name the message.</summary>
    private static bool IsUnknownMessage(MqException error, MessageId id) =>
        error.Error == MqError.NotFound && error.Message.Contains($"'{id}'", StringComparison.Ordinal);

    private static IEnumerable<string> TextsOf(IEnumerable<MessageId> ids) => ids.Select(id => id.ToString());

    private ApiRoute RouteOf(params ReadOnlySpan<string> segments) => ApiRoute.ForQueue([Name, .. segments]);

    private Task<ArraySegment<Receipt>> GatherAsync(
        Message[] messages,
        TimeSpan? timeout,
        Checkpoint? checkpoint,
        CancellationToken cancellation
    )
    {
        CheckAndTrace(messages);
        return _gatherer.PublishAsync(messages, checkpoint, Deadline.After(timeout), cancellation);
    }

    /// <summary>Refuses what no queue would take, and gives the messages the caller's trace.</summary>
    private static void CheckAndTrace(Message[] messages)
    {
        var trace = Activity.Current is { IdFormat: ActivityIdFormat.W3C } current
            ? TraceText.Of(current.Context)
            : null;
        var bytes = 0L;
        for (var i = 0; i < messages.Length; i++)
        {
            // The host checks its own max-message-size, which can change whenever it starts.
            Require.Publishable(messages[i], maxMessageSize: int.MaxValue, isHandOff: false);
            bytes += messages[i].Size;
            if (trace is not null)
                messages[i] = messages[i] with { Trace = trace };
        }
        if (bytes > Limits.BatchBytes)
            throw new MqException(
                MqError.TooLarge,
                $"{bytes} bytes can never fit: a batch's limit is {Limits.BatchBytes}."
            );
    }

    private async Task<RedriveResult> RedriveSelectedAsync(
        MessageId[]? ids,
        TimeSpan? timeout,
        CancellationToken cancellation
    )
    {
        var route = RouteOf("redrive").WithTimeout(Deadline.After(timeout).Remaining);
        var selection = SelectionRequest.Of(ids is null ? null : TextsOf(ids));
        var request = ApiRequest.Post(route, selection, WireJson.Api.SelectionRequest);
        var answer = await SendAsync(request, WireJson.Api.RedriveAnswer, cancellation).ConfigureAwait(false);
        return answer.ToResult();
    }

    private async Task<int> RetryAsync(RetryNowRequest body)
    {
        var request = ApiRequest.Post(RouteOf("retry"), body, WireJson.Api.RetryNowRequest);
        var answer = await SendAsync(request, WireJson.Api.RetryAnswer).ConfigureAwait(false);
        return answer.Retried;
    }

    private ApiRoute SignalRouteOf(string consumer) =>
        RouteOf("consumers", Require.Name("consumer", consumer), "signal");

    private async Task<MessageId> SignalAsync(ApiRoute route, Signal signal, bool isRepeatable)
    {
        Require.Storable(signal);
        var request = ApiRequest.Post(route, SignalRequest.Of(signal), WireJson.Api.SignalRequest) with
        {
            IsRepeatable = isRepeatable,
        };
        var answer = await SendAsync(request, WireJson.Api.SignalAnswer).ConfigureAwait(false);
        return MessageId.Parse(answer.Id);
    }

    private async Task<int> PurgeAsync(SelectionRequest selection)
    {
        var request = ApiRequest.Post(RouteOf("purge"), selection, WireJson.Api.SelectionRequest);
        var answer = await SendAsync(request, WireJson.Api.PurgeAnswer).ConfigureAwait(false);
        return answer.Purged;
    }

    private async Task SetPausedAsync(string kind, string name, string action)
    {
        var route = RouteOf($"{kind}s", Require.Name(kind, name), action);
        await _connection
            .SendAsync(new ApiRequest(HttpMethod.Post, route) { IsRepeatable = true })
            .ConfigureAwait(false);
    }

    private async Task<T> SendAsync<T>(
        ApiRequest request,
        JsonTypeInfo<T> answerType,
        CancellationToken cancellation = default
    ) => _connection.Parse(await _connection.SendAsync(request, cancellation).ConfigureAwait(false), answerType);
}
