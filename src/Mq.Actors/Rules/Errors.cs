using System.Reflection;
using Mq.Formatting;

namespace Mq.Rules;

/// <summary>Errors as the journal keeps them.</summary>
internal static class Errors
{
    public static string Describe(Exception error) =>
        error switch
        {
            DeliveryException => error.Message,
            TargetInvocationException { InnerException: { } inner } => Describe(inner),
            _ => $"{error.GetType().Name}: {MessageOf(error)}",
        };

    /// <summary>An exception's message is its author's code, and can throw too.</summary>
    public static string MessageOf(Exception error)
    {
        try
        {
            return error.Message ?? "";
        }
        catch (Exception e)
        {
            return $"(reading its message threw {e.GetType().Name})";
        }
    }

    public static string Shorten(string error) => UnicodeText.Repair(Phrases.Cut(error, Limits.ErrorLength, mark: ""));
}
