using System.Reflection;
using Mq.Notation;

namespace Mq.Rules;

/// <summary>Errors as the journal keeps them.</summary>
internal static class Errors
{
    public static string Describe(Exception error) => error switch
    {
        DeliveryException => error.Message,
        TargetInvocationException { InnerException: { } inner } => Describe(inner),
        _ => $"{error.GetType().Name}: {error.Message}",
    };

    public static string Shorten(string error) => Phrases.Cut(error, Limits.ErrorLength, mark: "");
}
