namespace Mq.AspNetCore.Requests;

/// <summary>
/// A route's metadata: other routes' query parameters that it refuses. A caller who gives one counts on its effect, so
/// passing it over would do harm.
/// </summary>
/// <param name="names">The parameters.</param>
/// <param name="advice">A sentence that says what to do instead.</param>
internal sealed class MisplacedParameters(string[] names, string advice)
{
    private readonly QueryParameter[] _parameters = [.. names.Select(QueryParameter.Named)];

    /// <summary>Throws if the name is one of them, or a near miss of one.</summary>
    public void Refuse(string name)
    {
        if (NearMiss.Find(name, _parameters) is not null)
            throw new MqException(MqError.Invalid, $"This route does not take '{name}' in its query. {advice}");
    }
}
