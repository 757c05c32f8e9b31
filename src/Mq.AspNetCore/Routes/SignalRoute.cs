using System.ComponentModel;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.OpenApi;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>Approves or rejects a message at a signal consumer.</summary>
internal static class SignalRoute
{
    // An empty body approves, so a rejection that was passed over would turn into an approval.
    private static readonly MisplacedParameters BodyFields = new(
        ["result", "error", "by"],
        "A signal's result, error and by go in the JSON body."
    );

    public static void Map(RouteGroupBuilder consumer) =>
        consumer
            .MapPost("/signal", SignalAsync)
            .WithMetadata(BodyFields, new OnlyKnownParameters())
            .WithNameAndSummary("signal", "Approves a message at a signal consumer or, with an error, rejects it.");

    private static async Task<SignalAnswer> SignalAsync(
        string queue,
        string consumer,
        string? id,
        [Description("In place of an id: the key's oldest message that has had no signal.")] string? key,
        JsonBody<SignalRequest> body,
        HttpContext context,
        ServedQueues queues
    )
    {
        var target = queues[queue];
        var hasId = id is not null;
        var hasKey = key is not null;
        if (hasId == hasKey)
            throw new MqException(MqError.Invalid, "Give the message's id or its key in the query, and not both.");
        var signal = new Signal
        {
            Result = body.Value.Result,
            Error = body.Value.Error,
            By = CallerName.Of(context, claimed: body.Value.By),
        };
        if (key is not null)
            return new SignalAnswer((await target.SignalKeyAsync(consumer, key, signal)).ToString());

        var message = Parameters.Id(id!);
        await target.SignalAsync(consumer, message, signal);
        return new SignalAnswer(message.ToString());
    }
}
