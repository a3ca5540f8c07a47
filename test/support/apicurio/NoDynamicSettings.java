package tailbound;

import io.apicurio.common.apps.config.DynamicConfigPropertyList;

/** Takes the place of a build step of Apicurio's that is not on Maven Central. It lists settings for the admin page. */
public class NoDynamicSettings {
  @javax.enterprise.inject.Produces
  @javax.inject.Singleton
  DynamicConfigPropertyList list() {
    return new DynamicConfigPropertyList(new java.util.ArrayList<>());
  }
}
